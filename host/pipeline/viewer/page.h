// The viewer as one HTML file.
#ifndef HM_HOST_PIPELINE_VIEWER_PAGE_H
#define HM_HOST_PIPELINE_VIEWER_PAGE_H

#include "base/json.h"

// Returns the text of a report that holds this data, or of the live page if the data is null. The caller frees the
// text, which is null where memory runs out.
char *hm_page_text(const cJSON *data);

#endif
