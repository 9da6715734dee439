// The past that a data folder keeps in "undo", from which the map can be built again without some of its scans.
//
// It has earlier maps, the bases; the journal's segments since the oldest of them; and a mark for each undo. A base
// from between an undo's first scan and its record holds scans that were taken back, and is of no more use.
#ifndef HM_HOST_FLEET_SERVICE_RETENTION_H
#define HM_HOST_FLEET_SERVICE_RETENTION_H

#include "formats/storage/journal.h"
#include "host/core/map/map.h"

#define HM_RETENTION_FOLDER "undo"

typedef enum hm_retained_kind {
    HM_RETAINED_BASE,
    HM_RETAINED_SEGMENT,
    HM_RETAINED_MARK,
    HM_RETAINED_KINDS
} hm_retained_kind;

enum { HM_RETAINED_NAME_BYTES = 128 };

typedef struct hm_retained_file {
    hm_retained_kind kind;
    char name[HM_RETAINED_NAME_BYTES];
    uint64_t record; // the last that a base has, the first of a segment, or that of an undo
    uint64_t first;  // of a mark: the first record that was taken back, or 0 for all
    double time;     // of a base: every scan in it is older; 0 if it has none
    uint64_t bytes;
    bool is_current; // a segment that is still in the data folder itself
} hm_retained_file;

// The files, in the order of their records. It begins as zeros, and is freed with hm_array_free.
typedef HM_ARRAY(hm_retained_file) hm_retained_files;

// Each function's `folder` is the data folder.
//
// Lists the retained files and the current segments. The caller frees the list even after a failure.
hm_status hm_retention_list(const char *folder, hm_retained_files *files, hm_error *error);
// The path at which a listed file is now.
hm_status hm_retention_path(const char *folder, const hm_retained_file *file, hm_path *path, hm_error *error);
// Whether a listed file is a base from which the present map can be built.
bool hm_is_sound_base(const hm_retained_files *files, const hm_retained_file *file);
// The oldest such base, or null.
const hm_retained_file *hm_oldest_base(const hm_retained_files *files);
// The size of the listed files, without the current segments.
uint64_t hm_retained_bytes(const hm_retained_files *files);
// Passes on the records after number `after` up to number `last`, and fails if any is missing.
hm_status hm_retention_read(const char *folder, uint64_t after, uint64_t last, hm_journal_visitor *visit, void *user,
                            hm_error *error);

// Names the base for a map that stands for so many records, by its path within the data folder. It makes "undo".
hm_status hm_retention_name_base(const char *folder, hm_context *context, hm_map *map, uint64_t records, hm_path *file,
                                 hm_error *error);
// Durably marks an undo that is about to get this record number. The details are for those who build the map again.
hm_status hm_retention_mark(const char *folder, uint64_t record, uint64_t first, const cJSON *details, hm_error *error);

// Keeps a checkpoint of this map as a base, and the current segments with it. Where these cannot be kept, as on a full
// disk, undoing reaches less far back.
void hm_retention_keep(const char *folder, const char *checkpoint, hm_context *context, hm_map *map);
// Does that for a checkpoint that has just been loaded. If another has been put in the place of the server's own, the
// past that led to the old one is deleted first.
void hm_retention_resume(const char *folder, const char *checkpoint, hm_context *context, hm_map *map);
// Deletes what is about records after this one, which the journal does not have.
void hm_retention_drop_after(const char *folder, uint64_t record);
// After a checkpoint of so many records, deletes what is of no use. It then deletes the oldest until the rest is within
// the limit, and no larger than the disk's free space.
void hm_retention_prune(const char *folder, uint64_t records, uint64_t limit_bytes);

#endif
