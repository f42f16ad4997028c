"""What a submission needs: the agency's rules, inputs for a decision model, and severity."""
