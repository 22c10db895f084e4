"""Parts of measures that judge an average against its noise."""
