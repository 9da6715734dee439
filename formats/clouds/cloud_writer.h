// Writes a cloud point by point, as PLY, PCD, LAS or XYZ text. Messages name the file.
#ifndef HM_FORMATS_CLOUDS_CLOUD_WRITER_H
#define HM_FORMATS_CLOUDS_CLOUD_WRITER_H

#include "base/array.h"
#include "base/geometry.h"
#include "formats/io/output.h"

// The extensions of the formats that can be written, as hm_has_extension takes them.
#define HM_CLOUD_EXTENSIONS "ply pcd las xyz"

typedef enum hm_written_format { HM_WRITE_PLY, HM_WRITE_PCD, HM_WRITE_LAS, HM_WRITE_XYZ } hm_written_format;

typedef struct hm_cloud_writer {
    hm_output output;
    hm_written_format format;
    bool uses_doubles;    // PLY and PCD get float64, and not float32.
    bool wants_doubles;   // The last point was refused, as float32 could have moved it by a tenth of a millimetre.
    uint64_t count;       // The number of points so far.
    hm_box bounds;        // Around those points.
    double las_offset[3]; // What LAS subtracts from each point. The first point chooses it.
    hm_bytes pending;     // Encoded, but not yet written.
} hm_cloud_writer;

// Begins a file in the format that the path's extension names, or else as XYZ text. PLY and PCD hold float32, which
// every program reads, unless `uses_doubles` is set. The caller closes the writer, even after a failure.
hm_status hm_cloud_writer_open(const char *path, bool uses_doubles, hm_cloud_writer *writer, hm_error *error);

// Appends a point, and refuses one that the format cannot hold. If the failure sets `wants_doubles`, the caller can
// close the writer and begin again with `uses_doubles`.
hm_status hm_cloud_writer_add(hm_cloud_writer *writer, const double point[3], hm_error *error);

// Ends a writer whose work had this status, and frees its memory. With HM_OK it completes the file and puts it in
// place. With any other status it leaves no new file, and returns that status.
hm_status hm_cloud_writer_close(hm_cloud_writer *writer, hm_status status, hm_error *error);

#endif
