"""These modules gather what the command line, the API and the console all show."""
