"""Every stored format: output folders, results, prepared graphs and work folders."""
