// A report as a picture: the hall seen from above.
#ifndef HM_HOST_PIPELINE_VIEWER_PICTURE_H
#define HM_HOST_PIPELINE_VIEWER_PICTURE_H

#include "host/pipeline/viewer/contents.h"

// Writes a PNG file of what stands between the floor and three metres over it, with the report's marks and a scale
// bar. It refuses an empty map.
hm_status hm_draw_plan_view(const char *path, const hm_report_contents *contents, hm_error *error);

#endif
