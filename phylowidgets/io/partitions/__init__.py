"""The syntax of partition files: NEXUS sets, RAxML's lines and PartitionFinder's files."""
