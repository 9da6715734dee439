// What a check or a repair finds out about a data folder, as it goes through the snapshots and then the journal.
#ifndef HM_HOST_FLEET_UPKEEP_EXAMINATION_H
#define HM_HOST_FLEET_UPKEEP_EXAMINATION_H

#include "host/fleet/service/kept_model.h"
#include "host/fleet/upkeep/folder.h"

typedef struct hm_examined_file {
    const char *name; // within the folder
    bool is_damaged;
    bool is_needed; // a record that is kept names it

    // For a sound snapshot.
    bool has_state; // of a server
    bool carries_model;
    uint64_t records;
    hm_model_source model;
} hm_examined_file;

typedef struct hm_examination {
    hm_context *context;
    const char *folder;
    const hm_new_folder *output; // null for a check
    HM_ARRAY(hm_examined_file) files;
    const hm_examined_file *base; // the checkpoint, or the snapshot that stands in for it; null where there is neither
    uint64_t last_record;         // the number of the last one that the base or the journal has
    uint64_t torn_bytes;          // of records that were only partly written
    cJSON *problems, *lost, *doubtful; // the answer's lists
} hm_examination;

// The file of this name, or null if it is missing or damaged.
hm_examined_file *hm_find_sound_file(const hm_examination *exam, const char *name);
// Lists a problem with a file, in words as printf makes them.
hm_status hm_note_problem(const hm_examination *exam, const char *name, hm_error *error, const char *format, ...)
    HM_PRINTF(4);
// Passes on the status of reading a file, unless it is a fault of that file. The file is then listed as damaged, with
// the error's message.
hm_status hm_note_damage(const hm_examination *exam, hm_examined_file *file, hm_status status, hm_error *error);

// Verifies the journals and follows the records after the base, which a repair writes to its output. It is in
// records.c.
hm_status hm_examine_records(hm_examination *exam, hm_error *error);

#endif
