// Writes and verifies a journal: one line with its version, and then records of a header, a text and a payload.
#include "formats/storage/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

// The first line of each version from 1 on. All have the same length.
static const char *const version_lines[HM_JOURNAL_VERSION] = {"hallmap journal 1\n", "hallmap journal 2\n"};

enum {
    LINE_BYTES = sizeof "hallmap journal 1\n" - 1,
    SECTOR_BYTES = 512,     // A disk stores this many bytes whole or not at all.
    SEARCH_BYTES = 1 << 20, // Are read at a time, in the search for the record after a damaged one.
};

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

hm_status hm_journal_create_version(const char *path, int version, bool syncs, hm_journal *journal, hm_error *error) {
    const char *line = version_lines[version - 1];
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

hm_status hm_journal_create(const char *path, bool syncs, hm_journal *journal, hm_error *error) {
    return hm_journal_create_version(path, HM_JOURNAL_VERSION, syncs, journal, error);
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

// One pass through a journal's file.
typedef struct reading {
    int file;
    uint64_t size;            // Of the file when it was opened.
    uint64_t offset;          // Of what is visited next.
    hm_journal_record record; // The last sound one, whose bytes are no longer valid after the next read.
    hm_bytes content, window;
    hm_journal_visitor *visit;
    hm_journal_damage_visitor *visit_damage;
    void *user;
} reading;

static hm_status read_at(const reading *pass, uint64_t offset, void *bytes, size_t size, hm_error *error) {
    for (size_t done = 0; done < size;) {
        const ssize_t got = pread(pass->file, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (got > 0) {
            done += (size_t)got;
        } else if (got == 0) {
            return hm_fail_input(error, "it was shortened while it was being read");
        } else if (errno != EINTR) {
            return hm_fail_system(error, "cannot read it");
        }
    }
    return HM_OK;
}

// Replaces the array's contents by up to `size` bytes, and a terminating zero that is not counted.
static hm_status read_array(const reading *pass, uint64_t offset, uint64_t size, hm_bytes *bytes, hm_error *error) {
    const uint64_t left = pass->size - offset;
    const size_t count = size < left ? size : left;
    HM_TRY_ALLOC(hm_array_reserve(bytes, count + 1), error);
    bytes->count = count;
    bytes->items[count] = '\0';
    return read_at(pass, offset, bytes->items, count, error);
}

static hm_status fail_version(hm_error *error) {
    return hm_fail_input(error, "it is not a journal of a version that this hallmap reads");
}

static hm_status read_version(reading *pass, hm_error *error) {
    HM_TRY(read_array(pass, 0, LINE_BYTES, &pass->window, error));
    const char *line = pass->window.items;
    pass->offset = pass->window.count;
    for (int i = 0; i < HM_JOURNAL_VERSION; i++) {
        if (strcmp(line, version_lines[i]) == 0) {
            pass->record.version = i + 1;
            return HM_OK;
        }
    }

    const size_t digit = LINE_BYTES - 2;
    if (strncmp(line, version_lines[0], digit) == 0 && line[digit] > '0' && line[digit] <= '9' &&
        line[digit + 1] == '\n') {
        return fail_version(error);
    }
    pass->record.version = HM_JOURNAL_VERSION;
    return pass->visit_damage(pass->user, &(hm_journal_damage){.size = pass->offset}, error);
}

// Moves the offset on to the first sound header from there, or to the end of the file.
static hm_status find_header(reading *pass, uint64_t *offset, hm_error *error) {
    while (pass->size - *offset >= sizeof(record_header)) {
        HM_TRY(read_array(pass, *offset, SEARCH_BYTES, &pass->window, error));
        for (size_t at = 0; at + sizeof(record_header) <= pass->window.count; at++) {
            record_header header;
            memcpy(&header, pass->window.items + at, sizeof header);
            if (header.header_hash == hash_header(&header)) {
                return HM_OK;
            }
            (*offset)++;
        }
    }
    *offset = pass->size;
    return HM_OK;
}

static bool is_zeros(const char *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] != 0) {
            return false;
        }
    }
    return true;
}

// After a power cut, the sectors that did not reach the disk read as zeros. Says whether these bytes, which lie at this
// offset in the file, end in zeros or have only zeros in one of their sectors.
static bool has_unwritten_part(const char *bytes, size_t size, uint64_t offset) {
    if (size >= sizeof(uint64_t) && is_zeros(bytes + size - sizeof(uint64_t), sizeof(uint64_t))) {
        return true;
    }

    size_t end = SECTOR_BYTES - offset % SECTOR_BYTES;
    for (size_t at = 0; end <= size; end += SECTOR_BYTES) {
        if (is_zeros(bytes + at, end - at)) {
            return true;
        }
        at = end;
    }
    return false;
}

// Visits the damage from the pass's offset up to `end`, and moves past it. It can only be torn at the end of the file.
static hm_status pass_damage(reading *pass, uint64_t end, hm_journal_damage damage, hm_error *error) {
    damage.offset = pass->offset;
    damage.size = end - pass->offset;
    damage.previous = pass->record.number;
    damage.is_torn = damage.is_torn && end == pass->size;
    pass->offset = end;
    return pass->visit_damage(pass->user, &damage, error);
}

// Whether a damaged header is one that a power cut has cut through, with zeros before or after a sector's edge.
static bool is_unwritten_header(const record_header *header, uint64_t offset) {
    const char *bytes = (const char *)header;
    const size_t edge = SECTOR_BYTES - offset % SECTOR_BYTES;
    const bool ends_unwritten = edge < sizeof *header && is_zeros(bytes + edge, sizeof *header - edge);
    return ends_unwritten || has_unwritten_part(bytes, sizeof *header, offset);
}

// Visits the record with this sound header, whose content lies within the file, or else its damage.
static hm_status pass_content(reading *pass, const record_header *header, hm_error *error) {
    const uint64_t start = pass->offset + sizeof *header;
    hm_bytes *content = &pass->content;
    HM_TRY(read_array(pass, start, header->text_size + header->payload_size, content, error));

    const hm_journal_record record = {.number = header->number,
                                      .text = {content->items, header->text_size},
                                      .payload = {content->items + header->text_size, header->payload_size},
                                      .version = pass->record.version};
    uint64_t end = start + content->count;
    if (hash_content(&record) == header->content_hash) {
        pass->record = record;
        pass->offset = end;
        return pass->visit(pass->user, &record, error);
    }

    const hm_journal_damage damage = {.number = header->number,
                                      .text = record.text,
                                      .is_torn = has_unwritten_part(content->items, content->count, start)};
    HM_TRY(find_header(pass, &end, error));
    return pass_damage(pass, end, damage, error);
}

static hm_status pass_record(reading *pass, hm_error *error) {
    record_header header;
    if (pass->size - pass->offset < sizeof header) {
        return pass_damage(pass, pass->size, (hm_journal_damage){.is_torn = true}, error);
    }

    HM_TRY(read_at(pass, pass->offset, &header, sizeof header, error));
    if (header.header_hash != hash_header(&header)) {
        uint64_t end = pass->offset + 1;
        HM_TRY(find_header(pass, &end, error));
        return pass_damage(pass, end, (hm_journal_damage){.is_torn = is_unwritten_header(&header, pass->offset)},
                           error);
    }

    const uint64_t left = pass->size - pass->offset - sizeof header;
    if (header.text_size > left || header.payload_size > left - header.text_size) {
        return pass_damage(pass, pass->size, (hm_journal_damage){.number = header.number, .is_torn = true}, error);
    }
    return pass_content(pass, &header, error);
}

static hm_status pass_file(reading *pass, hm_error *error) {
    struct stat facts;
    if (fstat(pass->file, &facts) != 0 || !S_ISREG(facts.st_mode)) {
        return hm_fail_input(error, "it is not a plain file");
    }
    pass->size = (uint64_t)facts.st_size;

    HM_TRY(read_version(pass, error));
    while (pass->offset < pass->size) {
        HM_TRY(pass_record(pass, error));
    }
    return HM_OK;
}

hm_status hm_journal_salvage(const char *path, hm_journal_visitor *visit, hm_journal_damage_visitor *visit_damage,
                             void *user, hm_error *error) {
    reading pass = {.file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC),
                    .visit = visit,
                    .visit_damage = visit_damage,
                    .user = user};
    if (pass.file < 0) {
        return hm_fail_system(error, "%s: cannot open it", path);
    }

    const hm_status status = pass_file(&pass, error);
    close(pass.file);
    hm_array_free(&pass.content);
    hm_array_free(&pass.window);
    return hm_placed(status, error, "%s", path);
}

// What hm_journal_read was called with.
typedef struct strict_reading {
    hm_journal_visitor *visit;
    void *user;
    uint64_t torn_bytes;
} strict_reading;

static hm_status forward_record(void *user, const hm_journal_record *record, hm_error *error) {
    const strict_reading *strict = user;
    return strict->visit(strict->user, record, error);
}

static hm_status refuse_damage(void *user, const hm_journal_damage *damage, hm_error *error) {
    strict_reading *strict = user;
    if (damage->is_torn) {
        strict->torn_bytes = damage->size;
        return HM_OK;
    }

    if (damage->offset == 0) {
        return fail_version(error);
    }
    if (damage->number == 0) {
        return hm_fail_input(error, "the record after number %" PRIu64 " is damaged; `hallmap repair` saves the rest",
                             damage->previous);
    }
    return hm_fail_input(error, "record %" PRIu64 " is damaged; `hallmap repair` saves the rest", damage->number);
}

hm_status hm_journal_read(const char *path, hm_journal_visitor *visit, void *user, uint64_t *torn_bytes,
                          hm_error *error) {
    strict_reading strict = {.visit = visit, .user = user};
    HM_TRY(hm_journal_salvage(path, forward_record, refuse_damage, &strict, error));
    *torn_bytes = strict.torn_bytes;
    return HM_OK;
}
