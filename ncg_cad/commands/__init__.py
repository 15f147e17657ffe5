"""What each command does, from a train to a folder and a report. The CLI only parses and prints."""
