"""What is done with a Result: measures, report, export."""
