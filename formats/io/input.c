// Buffers read(), with iconv in between for UTF-16.
#include "formats/io/input.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <inttypes.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "formats/io/cursor.h"
#include "formats/io/encoding.h"
#include "formats/io/signatures.h"

enum { BLOCK_BYTES = 1 << 16, SKIP_BUFFER_BYTES = 4096 };

struct hm_input {
    int file;
    pid_t filter;         // The process that writes into `file`, or 0.
    uint64_t file_size;   // 0 for a pipe.
    uint64_t file_offset; // How far `file` has been read, which is ahead of the caller by what is buffered.
    bool is_at_end;       // `file` has no more, though the buffer may have.

    bool is_utf16;
    iconv_t from_utf16;
    hm_bytes utf16; // Bytes that have been read but not yet converted.

    hm_bytes buffer; // It always has room for a terminating zero after its bytes.
    size_t consumed; // The bytes at the front of the buffer that the caller has had.
    uint64_t line_number;
};

static size_t buffered_bytes(const hm_input *input) {
    return input->buffer.count - input->consumed;
}

// Reads from the file itself until it has `size` bytes or the file ends.
static hm_status read_unbuffered(hm_input *input, char *bytes, size_t size, size_t *got, hm_error *error) {
    *got = 0;
    while (*got < size && !input->is_at_end) {
        const ssize_t count = read(input->file, bytes + *got, size - *got);
        if (count > 0) {
            *got += (size_t)count;
        } else if (count == 0) {
            input->is_at_end = true;
        } else if (errno != EINTR) {
            return hm_fail_system(error, "cannot read it");
        }
    }

    input->file_offset += *got;
    return HM_OK;
}

static hm_status append_block(hm_input *input, hm_bytes *bytes, hm_error *error) {
    HM_TRY_ALLOC(hm_array_reserve(bytes, bytes->count + BLOCK_BYTES + 1), error);

    size_t got = 0;
    HM_TRY(read_unbuffered(input, bytes->items + bytes->count, BLOCK_BYTES, &got, error));
    bytes->count += got;
    return HM_OK;
}

// Appends the pending UTF-16 to the buffer as UTF-8. A character that the block has cut in two stays pending.
static hm_status convert_utf16(hm_input *input, hm_error *error) {
    size_t left = input->utf16.count;
    size_t capacity = 2 * left; // Two bytes of UTF-16 become at most three of UTF-8.
    HM_TRY_ALLOC(hm_array_reserve(&input->buffer, input->buffer.count + capacity + 1), error);

    char *from = input->utf16.items, *to = input->buffer.items + input->buffer.count;
    if (iconv(input->from_utf16, &from, &left, &to, &capacity) == SIZE_MAX) {
        const bool continues_in_next_block = errno == EINVAL && !input->is_at_end;
        if (!continues_in_next_block) {
            return hm_fail_input(error, "it begins as UTF-16 text but is damaged or cut short; save it again");
        }
    }

    input->buffer.count = (size_t)(to - input->buffer.items);
    memmove(input->utf16.items, from, left);
    input->utf16.count = left;
    return HM_OK;
}

// Drops what has been consumed from the buffer, and appends the file's next block.
static hm_status refill(hm_input *input, hm_error *error) {
    assert(input->consumed <= input->buffer.count);
    input->buffer.count -= input->consumed;
    memmove(input->buffer.items, input->buffer.items + input->consumed, input->buffer.count);
    input->consumed = 0;

    if (input->is_utf16) {
        HM_TRY(append_block(input, &input->utf16, error));
        return convert_utf16(input, error);
    }
    return append_block(input, &input->buffer, error);
}

// Switches to conversion, beginning with the block that is in the buffer.
static hm_status begin_utf16(hm_input *input, const char *encoding, hm_error *error) {
    input->from_utf16 = iconv_open("UTF-8", encoding);
    if ((intptr_t)input->from_utf16 == -1) {
        return hm_fail_system(error, "cannot convert it from %s", encoding);
    }

    input->is_utf16 = true;
    input->utf16 = input->buffer;
    input->buffer = (hm_bytes){0};
    return convert_utf16(input, error);
}

static hm_status read_first_block(hm_input *input, hm_error *error) {
    struct stat info;
    if (fstat(input->file, &info) != 0) {
        return hm_fail_system(error, "cannot read it");
    }
    if (S_ISDIR(info.st_mode)) {
        return hm_fail_input(error, "it is a folder; name the files in it");
    }
    input->file_size = S_ISREG(info.st_mode) ? (uint64_t)info.st_size : 0;

    HM_TRY(append_block(input, &input->buffer, error));
    const char *utf16_encoding = hm_detect_utf16(input->buffer.items, input->buffer.count);
    if (utf16_encoding) {
        HM_TRY(begin_utf16(input, utf16_encoding, error));
    }

    if (hm_starts_with(input->buffer.items, input->buffer.count, HM_UTF8_BYTE_ORDER_MARK)) {
        input->consumed = strlen(HM_UTF8_BYTE_ORDER_MARK);
    }
    return HM_OK;
}

// Takes ownership of the file and of the filter process.
static hm_status create_input(int file, pid_t filter, hm_input **input, hm_error *error) {
    hm_input *created = calloc(1, sizeof *created);
    if (!created) {
        close(file);
        return hm_fail_memory(error);
    }
    created->file = file;
    created->filter = filter;

    const hm_status status = read_first_block(created, error);
    if (status != HM_OK) {
        hm_input_close(created);
        return status;
    }
    *input = created;
    return HM_OK;
}

hm_status hm_input_open(const char *path, hm_input **input, hm_error *error) {
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return hm_fail_system(error, "cannot open it");
    }
    return create_input(file, 0, input, error);
}

hm_status hm_input_filter(const char *const *arguments, const char *path, hm_input **input, hm_error *error) {
    int pipe_ends[2];
    if (pipe2(pipe_ends, O_CLOEXEC) != 0) {
        return hm_fail_system(error, "cannot make a pipe");
    }
    const int read_end = pipe_ends[0], write_end = pipe_ends[1];

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, path, O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, write_end, STDOUT_FILENO);
    pid_t filter = 0;
    const int spawn_errno = posix_spawnp(&filter, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(write_end);

    if (spawn_errno != 0) {
        close(read_end);
        errno = spawn_errno;
        return hm_fail_system(error, "cannot run %s", arguments[0]);
    }
    return create_input(read_end, filter, input, error);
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
    if (input->is_utf16) {
        iconv_close(input->from_utf16);
    }

    hm_array_free(&input->utf16);
    hm_array_free(&input->buffer);
    free(input);
}

const char *hm_input_peek(const hm_input *input, size_t *size) {
    *size = buffered_bytes(input);
    return input->buffer.items + input->consumed;
}

// The length of the line ending that a string begins with: 2 for CRLF, 1 for CR or LF, and 0 at the string's end.
static size_t ending_length(const char *ending) {
    if (ending[0] == '\0') {
        return 0;
    }
    return ending[0] == '\r' && ending[1] == '\n' ? 2 : 1;
}

hm_status hm_input_line(hm_input *input, char **line, hm_error *error) {
    for (;;) {
        char *text = input->buffer.items + input->consumed;
        const size_t buffered = buffered_bytes(input);
        if (buffered == 0 && input->is_at_end) {
            *line = NULL;
            return HM_OK;
        }

        text[buffered] = '\0';
        const size_t length = strcspn(text, "\r\n");
        if (length < buffered && text[length] == '\0') {
            return hm_fail_input(error, "line %" PRIu64 " holds binary data where text should be",
                                 input->line_number + 1);
        }
        if (length > HM_MAX_LINE_BYTES) {
            return hm_fail(error, HM_ERROR_LIMIT, "line %" PRIu64 " is longer than the limit of %d bytes",
                           input->line_number + 1, HM_MAX_LINE_BYTES);
        }

        // The byte after a CR must be in the buffer too, as it may be the LF of the same ending.
        if (length + 1 < buffered || input->is_at_end) {
            input->consumed += length + ending_length(text + length);
            input->line_number++;
            text[length] = '\0';
            *line = text;
            return HM_OK;
        }
        HM_TRY(refill(input, error));
    }
}

static bool is_blank_or_comment(const char *line) {
    const char first = line[strspn(line, " \t")];
    return first == '\0' || first == '#' || first == HM_DOS_END_OF_FILE;
}

hm_status hm_input_data_line(hm_input *input, char **line, hm_error *error) {
    do {
        HM_TRY(hm_input_line(input, line, error));
    } while (*line && is_blank_or_comment(*line));
    return HM_OK;
}

uint64_t hm_input_line_number(const hm_input *input) {
    return input->line_number;
}

hm_status hm_input_read(hm_input *input, void *bytes, size_t size, size_t *got, hm_error *error) {
    *got = 0;
    for (;;) {
        const size_t buffered = buffered_bytes(input), missing = size - *got;
        const size_t copied = buffered < missing ? buffered : missing;
        memcpy((char *)bytes + *got, input->buffer.items + input->consumed, copied);
        input->consumed += copied;
        *got += copied;
        if (*got == size || input->is_at_end) {
            return HM_OK;
        }

        // A large read bypasses the buffer, which saves a copy.
        if (!input->is_utf16 && size - *got >= BLOCK_BYTES) {
            size_t direct = 0;
            HM_TRY(read_unbuffered(input, (char *)bytes + *got, size - *got, &direct, error));
            *got += direct;
            return HM_OK;
        }
        HM_TRY(refill(input, error));
    }
}

hm_status hm_input_read_all(hm_input *input, void *bytes, size_t size, hm_error *error) {
    size_t got = 0;
    HM_TRY(hm_input_read(input, bytes, size, &got, error));
    if (got < size) {
        return hm_fail_input(error, "it is cut short; copy or export it again");
    }
    return HM_OK;
}

hm_status hm_input_skip(hm_input *input, uint64_t size, hm_error *error) {
    char ignored[SKIP_BUFFER_BYTES];
    for (; size > sizeof ignored; size -= sizeof ignored) {
        HM_TRY(hm_input_read_all(input, ignored, sizeof ignored, error));
    }
    return hm_input_read_all(input, ignored, size, error);
}

hm_status hm_input_read_array(hm_input *input, size_t size, hm_bytes *bytes, hm_error *error) {
    size_t wanted = 0, got = 0;
    bytes->count = 0;
    do {
        // Each round asks for an amount in proportion to what has really arrived.
        const size_t max_growth = bytes->count + bytes->capacity + BLOCK_BYTES, missing = size - bytes->count;
        wanted = missing < max_growth ? missing : max_growth;
        HM_TRY_ALLOC(hm_array_reserve(bytes, bytes->count + wanted + 1), error);

        HM_TRY(hm_input_read(input, bytes->items + bytes->count, wanted, &got, error));
        bytes->count += got;
    } while (got == wanted && bytes->count < size);

    bytes->items[bytes->count] = '\0';
    return HM_OK;
}

// Whether the bytes that the caller reads are those of a file on disk, at the same offsets.
static bool is_plain_file(const hm_input *input) {
    return input->file_size > 0 && !input->is_utf16;
}

uint64_t hm_input_remaining(const hm_input *input) {
    if (!is_plain_file(input)) {
        return UINT64_MAX;
    }

    const uint64_t unread = input->file_size > input->file_offset ? input->file_size - input->file_offset : 0;
    return unread + buffered_bytes(input);
}

uint64_t hm_input_size(const hm_input *input) {
    return input->file_size;
}

double hm_input_progress(const hm_input *input) {
    return input->file_size > input->file_offset ? (double)input->file_offset / (double)input->file_size : 1;
}

hm_status hm_input_seek(hm_input *input, uint64_t offset, hm_error *error) {
    if (!is_plain_file(input) || lseek(input->file, (off_t)offset, SEEK_SET) < 0) {
        return hm_fail_input(error, "this format cannot be read from a pipe or as text; name the file itself");
    }

    input->file_offset = offset;
    input->is_at_end = false;
    input->buffer.count = 0;
    input->consumed = 0;
    return HM_OK;
}

hm_status hm_read_text_file(const char *path, size_t max_bytes, hm_bytes *text, hm_error *error) {
    hm_input *input = NULL;
    HM_TRY(hm_input_open(path, &input, error));
    const hm_status status = hm_input_read_array(input, max_bytes + 1, text, error);
    hm_input_close(input);
    HM_TRY(status);

    if (text->count > max_bytes) {
        return hm_fail(error, HM_ERROR_LIMIT, "it is larger than the limit of %zu bytes for such a file", max_bytes);
    }
    if (strlen(text->items) < text->count) {
        return hm_fail_input(error, "it holds binary data where text should be");
    }

    char *converted = hm_to_utf8(text->items);
    HM_TRY_ALLOC(converted, error);
    free(text->items);
    const size_t length = strlen(converted);
    *text = (hm_bytes){.items = converted, .count = length, .capacity = length + 1};
    return HM_OK;
}
