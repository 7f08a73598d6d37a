"""Work that repeats: spread over cores or a cluster, watched, and stopped without loss."""
