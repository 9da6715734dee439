// A file of numbered, checksummed records that only grows, which docs/server.md describes. Messages name the file.
#ifndef HM_FORMATS_STORAGE_JOURNAL_H
#define HM_FORMATS_STORAGE_JOURNAL_H

#include "base/array.h"
#include "formats/io/output.h"

// The versions have one layout. They differ in the rules under which a server took the records.
enum { HM_JOURNAL_VERSION = 2 };

typedef struct hm_journal_record {
    uint64_t number;
    hm_span text, payload;
    int version; // of the file that it was read from; appending ignores it
} hm_journal_record;

typedef struct hm_journal {
    hm_path path;
    int file;      // -1 when closed
    uint64_t size; // up to the end of the last whole record
    bool syncs;    // each record then survives a power cut too
} hm_journal;

// Makes a journal of the newest version with no records, durably, in place of any other file of that name.
hm_status hm_journal_create(const char *path, bool syncs, hm_journal *journal, hm_error *error);
// Once this returns, the record survives the death of the process. On failure the journal is as it was.
hm_status hm_journal_append(hm_journal *journal, const hm_journal_record *record, hm_error *error);
void hm_journal_close(hm_journal *journal);

typedef hm_status hm_journal_visitor(void *user, const hm_journal_record *record, hm_error *error);

// Visits each record in order. A last record that was only partly written is left out, and its bytes are counted in
// `torn_bytes`; damage anywhere else is an error.
hm_status hm_journal_read(const char *path, hm_journal_visitor *visit, void *user, uint64_t *torn_bytes,
                          hm_error *error);

#endif
