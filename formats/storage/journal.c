// Writes and checks a journal's records.
#include "formats/storage/journal.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#include "formats/io/input.h"

// Of each version from 1 on. All have one length.
static const char *const first_lines[HM_JOURNAL_VERSION] = {"hallmap journal 1\n", "hallmap journal 2\n"};

// The header has a hash of its own, so that a damaged size is not mistaken for a record that was cut short.
typedef struct record_header {
    uint64_t number, text_size, payload_size, content_hash, header_hash;
} record_header;

static uint64_t hash_content(const hm_journal_record *record) {
    return XXH3_64bits_withSeed(record->payload.data, record->payload.size,
                                XXH3_64bits(record->text.data, record->text.size));
}

static uint64_t hash_header(const record_header *header) {
    return XXH3_64bits(header, offsetof(record_header, header_hash));
}

hm_status hm_journal_create(const char *path, bool syncs, hm_journal *journal, hm_error *error) {
    const char *first_line = first_lines[HM_JOURNAL_VERSION - 1];
    *journal = (hm_journal){.file = -1, .syncs = syncs};
    HM_TRY(hm_path_format(&journal->path, error, "%s", path));
    HM_TRY(hm_write_file(path, &(hm_span){first_line, strlen(first_line)}, 1, error));
    journal->size = strlen(first_line);
    journal->file = open(path, O_WRONLY | O_CLOEXEC);
    return journal->file < 0 ? hm_fail_system(error, "%s: cannot open it", path) : HM_OK;
}

hm_status hm_journal_append(hm_journal *journal, const hm_journal_record *record, hm_error *error) {
    record_header header = {record->number, record->text.size, record->payload.size, hash_content(record), 0};
    header.header_hash = hash_header(&header);
    const hm_span parts[] = {{&header, sizeof header}, record->text, record->payload};
    if (lseek(journal->file, (off_t)journal->size, SEEK_SET) < 0 ||
        !hm_write_all(journal->file, parts, HM_COUNT_OF(parts)) || (journal->syncs && fdatasync(journal->file) != 0)) {
        const hm_status status = hm_fail_system(error, "%s: cannot write to it", journal->path.text);
        // If the remains cannot be cut off, nothing may follow them: they must stay the torn tail.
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

// Gives no content at the end, where it counts what is left as torn.
static hm_status read_record(hm_input *input, hm_bytes *content, hm_journal_record *record, uint64_t *torn_bytes,
                             hm_error *error) {
    const uint64_t left = hm_input_remaining(input);
    record_header header;
    size_t got = 0;
    HM_TRY(hm_input_read(input, &header, sizeof header, &got, error));
    // After a power cut the file may be longer than what reached the disk, and the rest reads as zeros.
    const bool has_header = got == sizeof header && (header.number | header.header_hash) != 0;
    if (has_header && header.header_hash != hash_header(&header)) {
        return hm_fail_input(error, "the record after number %" PRIu64 " is damaged", record->number);
    }
    if (!has_header || header.text_size > left - got || header.payload_size > left - got - header.text_size) {
        *torn_bytes = left;
        record->text.data = NULL;
        return HM_OK;
    }
    HM_TRY(hm_input_read_array(input, header.text_size + header.payload_size, content, error));
    const bool whole = content->count == header.text_size + header.payload_size;
    record->number = header.number;
    record->text = (hm_span){content->items, header.text_size};
    record->payload = (hm_span){content->items + header.text_size, header.payload_size};
    if (!whole || hash_content(record) != header.content_hash) {
        if (whole && content->count >= 8 && memcmp(content->items + content->count - 8, &(uint64_t){0}, 8) == 0 &&
            hm_input_remaining(input) == 0) {
            *torn_bytes = left;
            record->text.data = NULL;
            return HM_OK;
        }
        return hm_fail_input(error, "record %" PRIu64 " is damaged", header.number);
    }
    return HM_OK;
}

static hm_status read_version(hm_input *input, hm_bytes *content, int *version, hm_error *error) {
    HM_TRY(hm_input_read_array(input, strlen(first_lines[0]), content, error));
    for (*version = 1; *version <= HM_JOURNAL_VERSION; ++*version) {
        if (strcmp(content->items, first_lines[*version - 1]) == 0) {
            return HM_OK;
        }
    }
    return hm_fail_input(error, "it is not a journal of a version that this hallmap reads");
}

static hm_status read_records(hm_input *input, hm_bytes *content, hm_journal_visitor *visit, void *user,
                              uint64_t *torn_bytes, hm_error *error) {
    hm_journal_record record = {0};
    HM_TRY(read_version(input, content, &record.version, error));

    for (;;) {
        HM_TRY(read_record(input, content, &record, torn_bytes, error));
        if (!record.text.data) {
            return HM_OK;
        }
        HM_TRY(visit(user, &record, error));
    }
}

hm_status hm_journal_read(const char *path, hm_journal_visitor *visit, void *user, uint64_t *torn_bytes,
                          hm_error *error) {
    hm_input *input = NULL;
    hm_bytes content = {0};
    hm_status status = hm_input_open(path, &input, error);
    if (status == HM_OK) {
        status = read_records(input, &content, visit, user, torn_bytes, error);
    }
    hm_input_close(input);
    hm_array_free(&content);
    return hm_placed(status, error, "%s", path);
}
