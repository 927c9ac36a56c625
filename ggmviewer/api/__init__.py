"""The public functions, which `ggmviewer` hands out. They are thin calls into what the window uses."""
