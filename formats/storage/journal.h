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

// Does hm_journal_create for a version from 1 to HM_JOURNAL_VERSION, to copy records that were read from one.
hm_status hm_journal_create_version(const char *path, int version, bool syncs, hm_journal *journal, hm_error *error);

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

// A run of bytes in a journal that is no sound record.
typedef struct hm_journal_damage {
    uint64_t offset, size; // In bytes. The offset is 0 for the line with the version.
    uint64_t previous;     // The number of the last sound record before it in the file, or 0.
    uint64_t number;       // That of the record which it begins with, or 0 where the header is damaged too.
    hm_span text;          // That record's text, which may be wrong. It is empty where it cannot be found.
    bool is_torn;          // It ends the file, and is what a crash or a power cut leaves of a write.
} hm_journal_damage;

// Receives damage whose text is valid only during the call. A failure ends the reading.
typedef hm_status hm_journal_damage_visitor(void *user, const hm_journal_damage *damage, hm_error *error);

// Visits the sound records and the damage between them, in order. After a damaged first line, the records are given the
// newest version. Refuses a journal of a later version.
hm_status hm_journal_salvage(const char *path, hm_journal_visitor *visit, hm_journal_damage_visitor *visit_damage,
                             void *user, hm_error *error);

#endif
