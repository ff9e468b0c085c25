bridge: bridge.c
	$(CC) -pthread -o bridge bridge.c
