"""The virtual board in real time, with threads, a file system at / and a REPL. It needs the unix port."""
