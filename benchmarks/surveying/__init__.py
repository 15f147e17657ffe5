"""The parts of benchmarks/survey.py. They use the product's public calls only."""
