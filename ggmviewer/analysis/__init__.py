"""From a recording to numbers: settings, the cached pipeline, matching, scores and sweeps."""
