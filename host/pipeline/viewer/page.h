// The viewer as one HTML file.
#ifndef HM_HOST_PIPELINE_VIEWER_PAGE_H
#define HM_HOST_PIPELINE_VIEWER_PAGE_H

#include "base/json.h"

// With a report's data, or null for the live page. Null where memory runs out; otherwise the caller frees it.
char *hm_page_text(const cJSON *data);

#endif
