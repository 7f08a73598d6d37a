"""What-if editing of a fit's tree."""
