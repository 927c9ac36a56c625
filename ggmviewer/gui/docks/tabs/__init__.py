"""The tabs under the brains."""
