// Lists the files of a data folder, and builds a new folder that appears whole or not at all.
#ifndef HM_HOST_FLEET_UPKEEP_FOLDER_H
#define HM_HOST_FLEET_UPKEEP_FOLDER_H

#include <stdint.h>
#include <sys/types.h>

#include "base/array.h"
#include "formats/io/output.h"

#define HM_CHECKPOINT_FILE "checkpoint.h5"

typedef struct hm_folder_file {
    char *name; // its path within the folder
    ino_t inode;
} hm_folder_file;

typedef HM_ARRAY(hm_folder_file) hm_folder_files;

// Lists the plain files in and below a hall's data folder by name, but for its lock and any partial files. Refuses a
// folder with no checkpoint, journal or snapshot. The caller frees the list even after a failure.
hm_status hm_list_data_folder(const char *folder, hm_folder_files *files, hm_error *error);
// Frees the list, and leaves it empty.
void hm_folder_files_free(hm_folder_files *files);

// Keeps servers out of the folder, and refuses one that is in use. It changes nothing there. The caller closes the
// lock unless it is -1, even after a failure.
hm_status hm_lock_data_folder(const char *folder, int *lock, hm_error *error);

// A folder that is filled under a temporary name.
typedef struct hm_new_folder {
    hm_path target, partial;
} hm_new_folder;

// Begins a folder at a path that is free or an empty folder, and lies outside `source`. End it only after a success.
hm_status hm_new_folder_begin(const char *path, const char *source, hm_new_folder *folder, hm_error *error);
// A size that no file reaches.
#define HM_WHOLE_FILE INT64_MAX
// Durably copies up to `size` bytes of an open file into the folder under this name, with its permissions and its time.
hm_status hm_new_folder_copy(const hm_new_folder *folder, const char *name, int file, off_t size, hm_error *error);
// Ends a folder whose filling had this status. With HM_OK it takes its real name, and with any other it is deleted.
hm_status hm_new_folder_end(const hm_new_folder *folder, hm_status status, hm_error *error);

#endif
