// An append-only file of numbered, checksummed records, which docs/server.md describes. Messages name the file.
#ifndef HM_FORMATS_STORAGE_JOURNAL_H
#define HM_FORMATS_STORAGE_JOURNAL_H

#include "base/array.h"
#include "formats/io/output.h"

// All versions have one layout. They differ in the rules under which a server took the records.
enum { HM_JOURNAL_VERSION = 2 };

typedef struct hm_journal_record {
    uint64_t number;
    hm_span text, payload; // Two borrowed runs of bytes, which the journal does not interpret.
    int version;           // That of the file which it was read from. Appending ignores it.
} hm_journal_record;

// A journal that is open for appending.
typedef struct hm_journal {
    hm_path path;
    int file;      // -1 when it is closed.
    uint64_t size; // In bytes, up to the end of the last whole record.
    bool syncs;    // Each record is synced to the disk, and so survives a power cut too.
} hm_journal;

// Durably makes an empty journal of the newest version, in place of any other file at this path, and opens it. After a
// failure the journal is closed.
hm_status hm_journal_create(const char *path, bool syncs, hm_journal *journal, hm_error *error);

// Appends a record, which survives the death of the process once this has succeeded. After a failure the file is as it
// was. If it cannot be restored, the journal is closed and all later appends fail.
hm_status hm_journal_append(hm_journal *journal, const hm_journal_record *record, hm_error *error);

// Closes the journal's file, unless it is closed already.
void hm_journal_close(hm_journal *journal);

// Receives a record whose bytes are valid only during the call. A failure ends the reading.
typedef hm_status hm_journal_visitor(void *user, const hm_journal_record *record, hm_error *error);

// Visits each record in order. A last record that was only partly written is left out, and on success `torn_bytes` is
// its size, or 0 if there is none. Damage anywhere else is an error.
hm_status hm_journal_read(const char *path, hm_journal_visitor *visit, void *user, uint64_t *torn_bytes,
                          hm_error *error);

#endif
