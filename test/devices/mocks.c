// Preloaded into a child process, to stand in for what a test machine lacks. Linux only.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

// A FIFO that its owner may execute looks like a plain file of no length, as /proc/kmsg does.
int fstat64(int fd, struct stat64* status) {
  const int result = fstatat64(fd, "", status, AT_EMPTY_PATH);
  if (result == 0 && S_ISFIFO(status->st_mode) && (status->st_mode & S_IXUSR) != 0) {
    status->st_mode = S_IFREG | (status->st_mode & 0777);
  }
  return result;
}

// With $MODEM_LOG, every terminal has modem lines, and each change is a line in that file.
int ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void* const argument = va_arg(rest, void*);
  va_end(rest);
  const char* const path = getenv("MODEM_LOG");
  if (path == NULL || (request != TIOCMBIS && request != TIOCMBIC)) {
    return ((int (*)(int, unsigned long, ...))dlsym(RTLD_NEXT, "ioctl"))(fd, request, argument);
  }
  const int lines = *(int*)argument;
  FILE* const log = fopen(path, "a");
  if (lines & TIOCM_DTR) fprintf(log, "dtr %d\n", request == TIOCMBIS);
  if (lines & TIOCM_RTS) fprintf(log, "rts %d\n", request == TIOCMBIS);
  return fclose(log);
}

// With $DISK_MS, a write to a file takes that long, moves one byte, and is deaf to signals.
ssize_t writev(int fd, const struct iovec* vectors, int count) {
  const char* const delay = getenv("DISK_MS");
  struct stat status;
  if (delay == NULL || count == 0 || fstat(fd, &status) != 0 || !S_ISREG(status.st_mode)) {
    return ((__typeof__(writev)*)dlsym(RTLD_NEXT, "writev"))(fd, vectors, count);
  }
  const ssize_t written = write(fd, vectors->iov_base, 1);
  for (long left = atol(delay); left > 0; left -= 10) usleep(10000);
  return written;
}

// A resolver that asks nobody. It knows "instrument.test", and never answers for "silent.test".
int getaddrinfo(const char* host, const char* port, const struct addrinfo* hints,
                struct addrinfo** found) {
  __typeof__(getaddrinfo)* const real = dlsym(RTLD_NEXT, "getaddrinfo");
  struct addrinfo numeric = {0};
  if (hints != NULL) numeric = *hints;
  if (host != NULL && (numeric.ai_flags & AI_NUMERICHOST) == 0) {
    while (strcmp(host, "silent.test") == 0) pause();
    if (strcmp(host, "instrument.test") == 0) host = "127.0.0.1";
  }
  numeric.ai_flags |= AI_NUMERICHOST;
  return real(host, port, &numeric, found);
}
