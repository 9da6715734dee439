// Saving a map with attachments that it does not own. hallmap/map.h has the plain hm_map_save and hm_map_load.
#ifndef HM_HOST_CORE_MAP_STORAGE_H
#define HM_HOST_CORE_MAP_STORAGE_H

#include "host/core/map/map.h"

// Writes a snapshot of the map with these attachments in place of the map's own. They stay the caller's.
hm_status hm_map_save_with(hm_context *context, hm_map *map, const hm_attachments *attachments, const char *path,
                           hm_error *error);
// Does hm_map_save_with, and has the snapshot carry a model from hm_snapshot_pack_model, which may be null or empty.
hm_status hm_map_save_carrying(hm_context *context, hm_map *map, const hm_attachments *attachments,
                               const hm_bytes *model, const char *path, hm_error *error);

#endif
