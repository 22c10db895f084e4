"""From a recording to trials: events, montage, filters, epochs, rejection and averages."""
