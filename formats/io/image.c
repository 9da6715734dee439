// Reads an image file whole and chooses its decoder.
#include "formats/io/image.h"

#include "formats/io/image_formats.h"

enum { MAX_FILE_BYTES = 1 << 30 };

static hm_status decode(hm_cursor file, hm_image *image, hm_error *error) {
    if (hm_is_png(file.at, file.left)) {
        return hm_png_decode(file, image, error);
    }
    if (hm_is_pgm(file.at, file.left)) {
        return hm_pgm_decode(file, image, error);
    }
    return hm_fail_input(error, "it is neither a PGM nor a PNG image");
}

hm_status hm_image_read(hm_input *input, hm_image *image, hm_error *error) {
    hm_bytes file = {0};
    hm_status status = hm_input_read_array(input, MAX_FILE_BYTES, &file, error);
    if (status == HM_OK) {
        status = decode(hm_cursor_over(file.items, file.count), image, error);
    }

    hm_array_free(&file);
    return status;
}
