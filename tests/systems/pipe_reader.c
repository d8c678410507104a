/* Copies a named pipe to a file. Like Wireshark's, the pipe takes one connection only. */
#include <stdio.h>
#include <windows.h>

int main(int count, char **arguments) {
    if (count != 3) return 2;
    HANDLE pipe = CreateNamedPipeA(arguments[1], PIPE_ACCESS_DUPLEX, PIPE_TYPE_BYTE, 1, 65536, 65536, 0, NULL);
    FILE *copy = fopen(arguments[2], "wb");
    char bytes[4096];
    DWORD size;
    ConnectNamedPipe(pipe, NULL);
    while (ReadFile(pipe, bytes, sizeof bytes, &size, NULL)) {
        fwrite(bytes, 1, size, copy);
        fflush(copy);
    }
    return 0;
}
