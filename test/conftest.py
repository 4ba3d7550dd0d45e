import signal

# A shell starts background jobs with SIGINT ignored, and children inherit that. Some tests send Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
