// Surveys whose paths may be folders of scans.
#ifndef HM_HOST_PIPELINE_INPUTS_FOLDERS_H
#define HM_HOST_PIPELINE_INPUTS_FOLDERS_H

#include "host/core/survey/survey.h"

// Lists the survey's files, with the clouds of each folder in the folder's place, and makes that list the survey's
// paths. The list begins as zeros, must outlive the survey, and is freed by the caller even after a failure.
hm_status hm_expand_folders(hm_survey *survey, hm_path_list *files, hm_error *error);

// Whether something exists at the path that is neither a file nor a folder, such as a pipe, and so cannot be read
// twice.
bool hm_is_stream(const char *path);

#endif
