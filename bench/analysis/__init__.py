"""Pure numerics: samples and tables in, figures out. No limits, files or instruments."""
