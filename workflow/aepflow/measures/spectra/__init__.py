"""Parts of measures that work on Fourier coefficients."""
