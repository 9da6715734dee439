// Turns the paths that a user gives into the files of a survey.
#include "host/pipeline/inputs/folders.h"

#include <sys/stat.h>

hm_status hm_expand_folders(hm_survey *survey, hm_path_list *files, hm_error *error) {
    HM_TRY(hm_list_scans(survey->paths, survey->path_count, files, error));
    survey->paths = (const char *const *)files->items;
    survey->path_count = files->count;
    return HM_OK;
}

bool hm_is_stream(const char *path) {
    struct stat facts;
    return stat(path, &facts) == 0 && !S_ISREG(facts.st_mode) && !S_ISDIR(facts.st_mode);
}
