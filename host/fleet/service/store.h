// A hall's data folder: a checkpoint of the map, and a journal of the scans and edits since then.
#ifndef HM_HOST_FLEET_SERVICE_STORE_H
#define HM_HOST_FLEET_SERVICE_STORE_H

#include "formats/storage/journal.h"
#include "host/core/map/map.h"

typedef struct hm_store {
    hm_path folder;
    int lock;               // the file that keeps other servers out, or -1
    hm_journal journal;     // the segment that is being appended to
    uint64_t segment_bytes; // from which the journal goes on in a new file
    bool syncs;             // each record is on the disk before hm_store_append returns
    bool keeps_journal;     // in the folder "recorded", once a checkpoint has made it needless
    uint64_t undo_bytes;    // the limit of what retention.h keeps; 0 to keep nothing
} hm_store;

// A store that is not open, and may be closed.
static inline hm_store hm_closed_store(void) {
    return (hm_store){.lock = -1, .journal.file = -1};
}

// Makes the folder if need be, and refuses one that another server has open. Close the store even after a failure.
hm_status hm_store_open(hm_store *store, const char *folder, uint64_t segment_bytes, hm_error *error);
void hm_store_close(hm_store *store);

// Loads the checkpoint. Gives a null map where the folder has none yet.
hm_status hm_store_load(const hm_store *store, hm_context *context, hm_map **map, hm_error *error);
// Passes on the records that follow the first `records`, which must be numbered without a gap. It then deletes
// the files of any undo that never reached the journal.
hm_status hm_store_replay(const hm_store *store, uint64_t records, hm_journal_visitor *visit, void *user,
                          const hm_warnings *warnings, hm_error *error);

// Appends a record to the journal. Says in `wants_checkpoint`, even after a failure, whether it was to begin a new
// file, so that a checkpoint would free the one before it.
hm_status hm_store_append(hm_store *store, const hm_journal_record *record, bool *wants_checkpoint, hm_error *error);

// Saves the map with these attachments, and retires the journal's files that this makes needless. Unless the store
// `is_idle`, another thread may be appending, and the newest file is kept.
hm_status hm_store_checkpoint(const hm_store *store, hm_context *context, hm_map *map,
                              const hm_attachments *attachments, bool is_idle, hm_error *error);

#endif
