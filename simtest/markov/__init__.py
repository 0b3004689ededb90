"""MacCall's Markov chain: the exact long-run effect of a quota rule."""
