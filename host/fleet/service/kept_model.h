// The copy of a hall's model that its data folder keeps, so that neither a restart nor a snapshot depends on the
// model's own file. A world model needs none, since the hall's state holds it.
#ifndef HM_HOST_FLEET_SERVICE_KEPT_MODEL_H
#define HM_HOST_FLEET_SERVICE_KEPT_MODEL_H

#include "host/fleet/state/hall_state.h"

// What a hall's stored state says of its model.
typedef struct hm_model_source {
    char digest[HM_DIGEST_SIZE];            // of the model that the server was last given; empty if there was none
    char file[HM_MAX_MODEL_FILE_BYTES + 1]; // the map in the data folder that the state needs; empty if it needs none
    bool is_adopted;                        // that map has replaced the given model
} hm_model_source;

// Reads the source from the text of a hall's state, which may be null. Refuses a file outside the folder "models".
hm_status hm_model_source_read(const char *state_text, hm_model_source *source, hm_error *error);

// Writes a model that is a map, with the names of a twin's objects, into the data folder under its digest.
hm_status hm_keep_model(hm_context *context, const hm_model *model, const char *folder, hm_error *error);
// Opens what hm_keep_model wrote for a source that is not adopted. The caller frees the model even after a failure.
hm_status hm_open_kept_model(hm_context *context, const char *folder, const hm_model_source *source, hm_model *model,
                             hm_error *error);
// Whether a snapshot's text is that of a kept model, and not a hall's state. The text may be null.
bool hm_is_kept_model_text(const char *text);

// Saves a snapshot that carries the model which its attachments need. If that cannot be read from the data folder, the
// snapshot is saved without it, with a warning.
hm_status hm_save_with_model(hm_context *context, hm_map *map, const hm_attachments *attachments, const char *folder,
                             const char *path, const hm_warnings *warnings, hm_error *error);
// Writes the source's file into the data folder, from a snapshot that carries it.
hm_status hm_extract_model(hm_context *context, const char *snapshot_path, const char *folder,
                           const hm_model_source *source, hm_error *error);

#endif
