// Writes and verifies a journal: one line with its version, and then records of a header, a text and a payload.
#include "formats/storage/journal.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#include "formats/io/input.h"

// The first line of each version from 1 on. All have the same length.
static const char *const version_lines[HM_JOURNAL_VERSION] = {"hallmap journal 1\n", "hallmap journal 2\n"};

// The header has a hash of its own, so that a damaged size is not mistaken for a record that was cut short.
typedef struct record_header {
    uint64_t number, text_size, payload_size, content_hash, header_hash;
} record_header;

static uint64_t hash_content(const hm_journal_record *record) {
    const uint64_t text_hash = XXH3_64bits(record->text.data, record->text.size);
    return XXH3_64bits_withSeed(record->payload.data, record->payload.size, text_hash);
}

static uint64_t hash_header(const record_header *header) {
    return XXH3_64bits(header, offsetof(record_header, header_hash));
}

hm_status hm_journal_create(const char *path, bool syncs, hm_journal *journal, hm_error *error) {
    const char *line = version_lines[HM_JOURNAL_VERSION - 1];
    *journal = (hm_journal){.file = -1, .syncs = syncs};
    HM_TRY(hm_path_format(&journal->path, error, "%s", path));
    HM_TRY(hm_write_file(path, &(hm_span){line, strlen(line)}, 1, error));

    journal->size = strlen(line);
    journal->file = open(path, O_WRONLY | O_CLOEXEC);
    if (journal->file < 0) {
        return hm_fail_system(error, "%s: cannot open it", path);
    }
    return HM_OK;
}

// Returns false, with errno set, on failure.
static bool write_at_end(const hm_journal *journal, const hm_span *parts, size_t count) {
    if (lseek(journal->file, (off_t)journal->size, SEEK_SET) < 0 || !hm_write_all(journal->file, parts, count)) {
        return false;
    }
    if (journal->syncs) {
        return fdatasync(journal->file) == 0;
    }
    return true;
}

hm_status hm_journal_append(hm_journal *journal, const hm_journal_record *record, hm_error *error) {
    record_header header = {.number = record->number,
                            .text_size = record->text.size,
                            .payload_size = record->payload.size,
                            .content_hash = hash_content(record)};
    header.header_hash = hash_header(&header);

    const hm_span parts[] = {{&header, sizeof header}, record->text, record->payload};
    if (!write_at_end(journal, parts, HM_COUNT_OF(parts))) {
        const hm_status status = hm_fail_system(error, "%s: cannot write to it", journal->path.text);
        // If the partial record cannot be cut off, nothing may follow it, since only the last record may be torn.
        if (ftruncate(journal->file, (off_t)journal->size) != 0) {
            hm_journal_close(journal);
        }
        return status;
    }

    journal->size += sizeof header + record->text.size + record->payload.size;
    return HM_OK;
}

void hm_journal_close(hm_journal *journal) {
    if (journal->file >= 0) {
        close(journal->file);
    }
    journal->file = -1;
}

static hm_status read_version(hm_input *input, hm_bytes *buffer, int *version, hm_error *error) {
    HM_TRY(hm_input_read_array(input, strlen(version_lines[0]), buffer, error));
    for (int i = 0; i < HM_JOURNAL_VERSION; i++) {
        if (strcmp(buffer->items, version_lines[i]) == 0) {
            *version = i + 1;
            return HM_OK;
        }
    }
    return hm_fail_input(error, "it is not a journal of a version that this hallmap reads");
}

// Reads the header that follows the record with this number. `found` is false if the file has no whole record left.
static hm_status read_header(hm_input *input, uint64_t previous_number, record_header *header, bool *found,
                             hm_error *error) {
    const uint64_t left = hm_input_remaining(input);
    size_t got = 0;
    *found = false;
    HM_TRY(hm_input_read(input, header, sizeof *header, &got, error));

    // After a power cut the file may be longer than what reached the disk, and the rest reads as zeros.
    if (got < sizeof *header || (header->number == 0 && header->header_hash == 0)) {
        return HM_OK;
    }
    if (header->header_hash != hash_header(header)) {
        return hm_fail_input(error, "the record after number %" PRIu64 " is damaged", previous_number);
    }

    const uint64_t after_header = left - sizeof *header;
    *found = header->text_size <= after_header && header->payload_size <= after_header - header->text_size;
    return HM_OK;
}

static bool ends_in_zeros(const hm_bytes *content) {
    static const char zeros[sizeof(uint64_t)];
    return content->count >= sizeof zeros &&
           memcmp(content->items + content->count - sizeof zeros, zeros, sizeof zeros) == 0;
}

// Replaces `record` by the next, whose bytes go into `content`. `found` is false at the end and for a torn last record.
static hm_status read_record(hm_input *input, hm_bytes *content, hm_journal_record *record, bool *found,
                             hm_error *error) {
    record_header header;
    HM_TRY(read_header(input, record->number, &header, found, error));
    if (!*found) {
        return HM_OK;
    }

    const uint64_t size = header.text_size + header.payload_size;
    HM_TRY(hm_input_read_array(input, size, content, error));
    if (content->count == size) {
        record->number = header.number;
        record->text = (hm_span){content->items, header.text_size};
        record->payload = (hm_span){content->items + header.text_size, header.payload_size};
        if (hash_content(record) == header.content_hash) {
            return HM_OK;
        }

        // A power cut can also leave the last record at its full length, with zeros for an end that was never stored.
        if (ends_in_zeros(content) && hm_input_remaining(input) == 0) {
            *found = false;
            return HM_OK;
        }
    }
    return hm_fail_input(error, "record %" PRIu64 " is damaged", header.number);
}

static hm_status visit_records(hm_input *input, hm_bytes *buffer, hm_journal_visitor *visit, void *user,
                               uint64_t *torn_bytes, hm_error *error) {
    hm_journal_record record = {0};
    HM_TRY(read_version(input, buffer, &record.version, error));

    for (;;) {
        const uint64_t left = hm_input_remaining(input);
        bool found = false;
        HM_TRY(read_record(input, buffer, &record, &found, error));
        if (!found) {
            *torn_bytes = left;
            return HM_OK;
        }
        HM_TRY(visit(user, &record, error));
    }
}

hm_status hm_journal_read(const char *path, hm_journal_visitor *visit, void *user, uint64_t *torn_bytes,
                          hm_error *error) {
    hm_input *input = NULL;
    HM_TRY_AT(hm_input_open(path, &input, error), error, "%s", path);

    hm_bytes buffer = {0};
    const hm_status status = visit_records(input, &buffer, visit, user, torn_bytes, error);
    hm_input_close(input);
    hm_array_free(&buffer);
    return hm_placed(status, error, "%s", path);
}
