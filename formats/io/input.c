// A buffer over read(), with iconv in between for UTF-16.
#include "formats/io/input.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BLOCK_BYTES = 1 << 16 };

struct hm_input {
    int file;
    pid_t filter;   // that writes to it, or 0
    uint64_t size;  // 0 for a pipe
    uint64_t taken; // from the file so far
    bool ended;
    bool transcodes;
    iconv_t from_utf16;
    hm_bytes encoded; // read, but not yet transcoded
    hm_bytes buffer;
    size_t start; // of what the buffer still holds
    uint64_t line_number;
};

static hm_status read_fully(hm_input *input, char *bytes, size_t size, size_t *got, hm_error *error) {
    for (*got = 0; *got < size && !input->ended;) {
        const ssize_t count = read(input->file, bytes + *got, size - *got);
        if (count < 0 && errno != EINTR) {
            return hm_fail_system(error, "cannot read it");
        }
        input->ended = count == 0;
        *got += count > 0 ? (size_t)count : 0;
    }
    input->taken += *got;
    return HM_OK;
}

static hm_status append_block(hm_input *input, hm_bytes *bytes, hm_error *error) {
    if (!hm_array_reserve(bytes, bytes->count + BLOCK_BYTES + 1)) {
        return hm_fail_memory(error);
    }
    size_t got = 0;
    HM_TRY(read_fully(input, bytes->items + bytes->count, BLOCK_BYTES, &got, error));
    bytes->count += got;
    return HM_OK;
}

static hm_status transcode(hm_input *input, hm_error *error) {
    size_t left = input->encoded.count, room = 2 * left;
    if (!hm_array_reserve(&input->buffer, input->buffer.count + room + 1)) {
        return hm_fail_memory(error);
    }
    char *from = input->encoded.items, *to = input->buffer.items + input->buffer.count;
    if (iconv(input->from_utf16, &from, &left, &to, &room) == SIZE_MAX && (errno != EINVAL || input->ended)) {
        return hm_fail_input(error, "it begins as UTF-16 text but is damaged or cut short; save it again");
    }
    input->buffer.count = (size_t)(to - input->buffer.items);
    memmove(input->encoded.items, from, left);
    input->encoded.count = left;
    return HM_OK;
}

static hm_status fill(hm_input *input, hm_error *error) {
    input->buffer.count -= input->start;
    memmove(input->buffer.items, input->buffer.items + input->start, input->buffer.count);
    input->start = 0;
    HM_TRY(append_block(input, input->transcodes ? &input->encoded : &input->buffer, error));
    return input->transcodes ? transcode(input, error) : HM_OK;
}

// Text without a byte-order mark shows itself as UTF-16 by a zero in every other byte.
static const char *utf16_name(const unsigned char *bytes, size_t size) {
    if (size >= 2 && (bytes[0] ^ bytes[1]) == 1 && (bytes[0] | 1) == 0xFF) {
        return bytes[0] == 0xFF ? "UTF-16LE" : "UTF-16BE";
    }
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < 8 && size >= 8; i++) {
        zeros[i % 2] += bytes[i] == 0;
    }
    if (zeros[0] == 0 && zeros[1] == 4) {
        return "UTF-16LE";
    }
    return zeros[0] == 4 && zeros[1] == 0 ? "UTF-16BE" : NULL;
}

static hm_status start(hm_input *input, hm_error *error) {
    struct stat facts;
    if (fstat(input->file, &facts) != 0) {
        return hm_fail_system(error, "cannot read it");
    }
    if (S_ISDIR(facts.st_mode)) {
        return hm_fail_input(error, "it is a folder; name the files in it");
    }
    input->size = S_ISREG(facts.st_mode) ? (uint64_t)facts.st_size : 0;
    HM_TRY(append_block(input, &input->buffer, error));
    const char *encoding = utf16_name((const unsigned char *)input->buffer.items, input->buffer.count);
    if (encoding) {
        input->from_utf16 = iconv_open("UTF-8", encoding);
        if ((intptr_t)input->from_utf16 == -1) {
            return hm_fail_system(error, "cannot convert it from %s", encoding);
        }
        input->transcodes = true;
        input->encoded = input->buffer;
        input->buffer = (hm_bytes){0};
        HM_TRY(transcode(input, error));
    }
    input->start = input->buffer.count >= 3 && memcmp(input->buffer.items, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    return HM_OK;
}

// Takes over the file and the process.
static hm_status adopt(int file, pid_t filter, hm_input **input, hm_error *error) {
    hm_input *opened = calloc(1, sizeof *opened);
    if (!opened) {
        close(file);
        return hm_fail_memory(error);
    }
    opened->file = file;
    opened->filter = filter;
    const hm_status status = start(opened, error);
    if (status != HM_OK) {
        hm_input_close(opened);
        return status;
    }
    *input = opened;
    return HM_OK;
}

hm_status hm_input_open(const char *path, hm_input **input, hm_error *error) {
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    return file < 0 ? hm_fail_system(error, "cannot open it") : adopt(file, 0, input, error);
}

hm_status hm_input_filter(const char *const *words, const char *path, hm_input **input, hm_error *error) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return hm_fail_system(error, "cannot make a pipe");
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, path, O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    pid_t filter = 0;
    const int failure = posix_spawnp(&filter, words[0], &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (failure) {
        close(ends[0]);
        errno = failure;
        return hm_fail_system(error, "cannot run %s", words[0]);
    }
    return adopt(ends[0], filter, input, error);
}

void hm_input_close(hm_input *input) {
    if (!input) {
        return;
    }
    close(input->file);
    if (input->filter > 0) {
        kill(input->filter, SIGKILL);
        waitpid(input->filter, NULL, 0);
    }
    if (input->transcodes) {
        iconv_close(input->from_utf16);
    }
    hm_array_free(&input->encoded);
    hm_array_free(&input->buffer);
    free(input);
}

const char *hm_input_peek(const hm_input *input, size_t *size) {
    *size = input->buffer.count - input->start;
    return input->buffer.items + input->start;
}

hm_status hm_input_line(hm_input *input, char **line, hm_error *error) {
    for (;;) {
        char *text = input->buffer.items + input->start;
        const size_t held = input->buffer.count - input->start;
        text[held] = '\0';
        const size_t length = strcspn(text, "\r\n");
        if (length < held && text[length] == '\0') {
            return hm_fail_input(error, "line %llu holds binary data where text should be",
                                 (unsigned long long)input->line_number + 1);
        }
        if (length > HM_MAX_LINE_BYTES) {
            return hm_fail(error, HM_ERROR_LIMIT, "line %llu is longer than the limit of %d bytes",
                           (unsigned long long)input->line_number + 1, HM_MAX_LINE_BYTES);
        }
        // The byte after a CR must be at hand, as it may be the LF of the same ending.
        if (length + 1 < held || input->ended) {
            const size_t ending = length == held ? 0 : 1U + (text[length] == '\r' && text[length + 1] == '\n');
            text[length] = '\0';
            input->start += length + ending;
            input->line_number += held > 0;
            *line = held > 0 ? text : NULL;
            return HM_OK;
        }
        HM_TRY(fill(input, error));
    }
}

hm_status hm_input_filled_line(hm_input *input, char **line, hm_error *error) {
    do {
        HM_TRY(hm_input_line(input, line, error));
    } while (*line && strchr("#\x1A", (*line)[strspn(*line, " \t")])); // which finds the end of a blank line too
    return HM_OK;
}

uint64_t hm_input_line_number(const hm_input *input) {
    return input->line_number;
}

hm_status hm_input_read(hm_input *input, void *bytes, size_t size, size_t *got, hm_error *error) {
    for (*got = 0;;) {
        const size_t held = input->buffer.count - input->start;
        const size_t taken = held < size - *got ? held : size - *got;
        memcpy((char *)bytes + *got, input->buffer.items + input->start, taken);
        input->start += taken;
        *got += taken;
        if (*got == size || input->ended) {
            return HM_OK;
        }
        if (!input->transcodes && size - *got >= BLOCK_BYTES) {
            size_t direct = 0;
            HM_TRY(read_fully(input, (char *)bytes + *got, size - *got, &direct, error));
            *got += direct;
            return HM_OK;
        }
        HM_TRY(fill(input, error));
    }
}

hm_status hm_input_read_all(hm_input *input, void *bytes, size_t size, hm_error *error) {
    size_t got = 0;
    HM_TRY(hm_input_read(input, bytes, size, &got, error));
    return got == size ? HM_OK : hm_fail_input(error, "it is cut short; copy or export it again");
}

hm_status hm_input_skip(hm_input *input, uint64_t size, hm_error *error) {
    char ignored[4096];
    for (; size > sizeof ignored; size -= sizeof ignored) {
        HM_TRY(hm_input_read_all(input, ignored, sizeof ignored, error));
    }
    return hm_input_read_all(input, ignored, size, error);
}

hm_status hm_input_read_array(hm_input *input, size_t size, hm_bytes *bytes, hm_error *error) {
    bytes->count = 0;
    size_t wanted = 0, got = 0;
    do {
        const size_t step = bytes->count + bytes->capacity + BLOCK_BYTES;
        wanted = size - bytes->count < step ? size - bytes->count : step;
        if (!hm_array_reserve(bytes, bytes->count + wanted + 1)) {
            return hm_fail_memory(error);
        }
        HM_TRY(hm_input_read(input, bytes->items + bytes->count, wanted, &got, error));
        bytes->count += got;
    } while (got == wanted && bytes->count < size);
    bytes->items[bytes->count] = '\0';
    return HM_OK;
}

uint64_t hm_input_remaining(const hm_input *input) {
    if (input->size == 0 || input->transcodes) {
        return UINT64_MAX;
    }
    return (input->size > input->taken ? input->size - input->taken : 0) + (input->buffer.count - input->start);
}

uint64_t hm_input_size(const hm_input *input) {
    return input->size;
}

double hm_input_progress(const hm_input *input) {
    return input->size > input->taken ? (double)input->taken / (double)input->size : 1;
}

hm_status hm_input_seek(hm_input *input, uint64_t offset, hm_error *error) {
    if (input->size == 0 || input->transcodes || lseek(input->file, (off_t)offset, SEEK_SET) < 0) {
        return hm_fail_input(error, "this format cannot be read from a pipe or as text; name the file itself");
    }
    input->taken = offset;
    input->ended = false;
    input->start = input->buffer.count = 0;
    return HM_OK;
}

// Null where the text is not in that encoding.
static char *convert(const char *text, const char *encoding) {
    size_t left = strlen(text), room = 3 * left;
    char *converted = calloc(room + 1, 1), *from = (char *)text, *to = converted;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1 || !converted || iconv(converter, &from, &left, &to, &room) == SIZE_MAX) {
        free(converted);
        converted = NULL;
    }
    if ((intptr_t)converter != -1) {
        iconv_close(converter);
    }
    return converted;
}

char *hm_to_utf8(const char *text) {
    char *converted = convert(text, "UTF-8");
    converted = converted ? converted : convert(text, "WINDOWS-1252");
    return converted ? converted : convert(text, "ISO-8859-1");
}

hm_status hm_read_text_file(const char *path, size_t most_bytes, hm_bytes *text, hm_error *error) {
    hm_input *input = NULL;
    HM_TRY(hm_input_open(path, &input, error));
    const hm_status status = hm_input_read_array(input, most_bytes + 1, text, error);
    hm_input_close(input);
    HM_TRY(status);
    if (text->count > most_bytes) {
        return hm_fail(error, HM_ERROR_LIMIT, "it is larger than the limit of %zu bytes for such a file", most_bytes);
    }
    if (strlen(text->items) < text->count) {
        return hm_fail_input(error, "it holds binary data where text should be");
    }
    char *converted = hm_to_utf8(text->items);
    if (!converted) {
        return hm_fail_memory(error);
    }
    free(text->items);
    *text = (hm_bytes){converted, strlen(converted), strlen(converted) + 1};
    return HM_OK;
}
