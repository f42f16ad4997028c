"""What happened to the patients: descriptions, QALYs and cost-effectiveness."""
