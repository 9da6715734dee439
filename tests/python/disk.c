// A disk for a server to run on, as a preloaded library. It records what is synced, and can be full.
//
// The Nth sync leaves the file DISK_LOG/N. Its first line is "file INODE" or "folder INODE". Then follow the file's
// bytes, or a line "INODE NAME" for each of the folder's entries. Nothing else is sure to survive a power cut.
// While the file DISK_FULL exists, writes to files stop half way and then fail.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { COPY_BYTES = 1 << 16, LAST_BYTES = 16 };

// What is recorded stays open for good, so that its inode is never given to another file.
static unsigned long pin(int folder, const char *name) {
    struct stat facts;
    if (fstat(openat(folder, name, O_PATH), &facts) != 0) {
        return 0; // another thread has just removed it
    }
    return facts.st_ino;
}

static void record_folder(const char *path, FILE *log) {
    DIR *folder = opendir(path);
    if (!folder) {
        abort();
    }

    fprintf(log, "folder %lu\n", pin(AT_FDCWD, path));
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        if (entry->d_name[0] != '.') {
            fprintf(log, "%lu %s%s\n", pin(dirfd(folder), entry->d_name), entry->d_name,
                    entry->d_type == DT_DIR ? "/" : "");
        }
    }
    closedir(folder);
}

static void record_file(const char *path, FILE *log) {
    static char bytes[COPY_BYTES];
    const int file = open(path, O_RDONLY);
    if (file < 0) {
        abort();
    }

    fprintf(log, "file %lu\n", pin(AT_FDCWD, path));
    for (ssize_t got = read(file, bytes, sizeof bytes); got > 0; got = read(file, bytes, sizeof bytes)) {
        fwrite(bytes, 1, (size_t)got, log);
    }
    close(file);
}

static int record(int file) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static unsigned count;
    const char *folder = getenv("DISK_LOG");
    struct stat facts;
    if (!folder || fstat(file, &facts) != 0) {
        return 0;
    }

    char path[PATH_MAX], log_path[PATH_MAX];
    pthread_mutex_lock(&lock);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    snprintf(log_path, sizeof log_path, "%s/%u", folder, count++);
    FILE *log = fopen(log_path, "w");
    if (!log) {
        abort();
    }

    if (S_ISDIR(facts.st_mode)) {
        record_folder(path, log);
    } else {
        record_file(path, log);
    }
    fclose(log);
    pthread_mutex_unlock(&lock);
    return 0;
}

int fsync(int fd) {
    return record(fd);
}

int fdatasync(int fildes) {
    return record(fildes);
}

static bool is_on_full_disk(int file) {
    const char *sign = getenv("DISK_FULL");
    struct stat facts;
    return sign && file > STDERR_FILENO && fstat(file, &facts) == 0 && S_ISREG(facts.st_mode) &&
           access(sign, F_OK) == 0;
}

ssize_t write(int fd, const void *buf, size_t n) {
    if (!is_on_full_disk(fd)) {
        return syscall(SYS_write, fd, buf, n);
    }
    if (n > LAST_BYTES) {
        return syscall(SYS_write, fd, buf, n / 2);
    }
    errno = ENOSPC;
    return -1;
}
