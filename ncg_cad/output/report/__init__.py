"""What is told to the user: the report's data, its summary, plots and the HTML page."""
