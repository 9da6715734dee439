// Decodes a whole image, once it is clear that the file can hold it.
#include "formats/io/image.h"

#include <ctype.h>
#include <png.h>

#include "formats/io/cursor.h"
#include "formats/io/output.h"

enum { MOST_DEFLATE_EXPANSION = 1032, MOST_FILE_BYTES = 1 << 30 };

typedef struct png_job {
    hm_cursor file;
    hm_bytes rows;
    hm_error *error;
} png_job;

bool hm_is_png(const char *start, size_t size) {
    return hm_starts_with(start, size, "\x89PNG");
}

static void fail_png(png_structp png, const char *message) {
    hm_error_set(((png_job *)png_get_error_ptr(png))->error, "its PNG data is damaged or too large: %s", message);
    png_longjmp(png, 1);
}

static void ignore_warning(png_structp png, const char *message) {
    (void)png;
    (void)message;
}

static void feed_png(png_structp png, png_bytep bytes, size_t size) {
    const hm_cursor taken = hm_take(&((png_job *)png_get_io_ptr(png))->file, size);
    if (taken.overran) {
        png_error(png, "the file is cut short");
    }
    memcpy(bytes, taken.at, size);
}

// libpng leaves this by a jump on any error.
static void decode_png(png_structp png, png_infop info, png_job *job, hm_image *image) {
    const size_t file_bytes = job->file.left;
    png_set_read_fn(png, job, feed_png);
    png_read_info(png, info);
    image->width = png_get_image_width(png, info);
    image->height = png_get_image_height(png, info);
    image->is_grey = !(png_get_color_type(png, info) & PNG_COLOR_MASK_COLOR);
    if (image->width * image->height > HM_MAX_PIXELS ||
        png_get_rowbytes(png, info) * image->height / MOST_DEFLATE_EXPANSION > file_bytes) {
        png_error(png, "its size is more than the file can hold");
    }
    png_set_expand(png);
    png_set_strip_alpha(png);
    png_set_swap(png);
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    const size_t row_bytes = png_get_rowbytes(png, info), channels = png_get_channels(png, info),
                 depth = png_get_bit_depth(png, info) / 8U;
    if (!hm_array_resize(&job->rows, row_bytes * image->height) ||
        !hm_array_resize(&image->pixels, image->width * image->height)) {
        png_error(png, "there is no memory for it");
    }
    for (size_t row = 0; row < (size_t)passes * image->height; row++) {
        png_read_row(png, (png_bytep)job->rows.items + row % image->height * row_bytes, NULL);
    }
    png_read_end(png, NULL);
    image->white = depth == 2 ? UINT16_MAX : UINT8_MAX;
    hm_cursor samples = hm_cursor_over(job->rows.items, job->rows.count);
    for (size_t i = 0; i < image->pixels.count; i++) {
        uint64_t sum = hm_take_whole(&samples, depth);
        for (size_t channel = 1; channel < channels; channel++) {
            sum += hm_take_whole(&samples, depth);
        }
        image->pixels.items[i] = (uint16_t)(channels > 1 ? sum / channels : sum);
    }
}

static bool try_png(png_structp png, png_infop info, png_job *job, hm_image *image) {
    if (setjmp(png_jmpbuf(png))) {
        return false;
    }
    decode_png(png, info, job, image);
    return true;
}

static hm_status read_png(hm_cursor file, hm_image *image, hm_error *error) {
    png_job job = {.file = file, .error = error};
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, &job, fail_png, ignore_warning);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    hm_status status = info ? HM_OK : hm_fail_memory(error);
    status = status == HM_OK && !try_png(png, info, &job, image) ? HM_ERROR_INPUT : status;
    png_destroy_read_struct(&png, &info, NULL);
    hm_array_free(&job.rows);
    return status;
}

// The next whole number of a PGM's text, past white space and comments.
static size_t take_decimal(hm_cursor *text) {
    for (bool in_comment = false;
         text->left > 0 && (in_comment || *text->at == '#' || isspace((unsigned char)*text->at)); hm_take(text, 1)) {
        in_comment = (in_comment || *text->at == '#') && *text->at != '\n' && *text->at != '\r';
    }
    text->overran = text->overran || text->left == 0 || !isdigit((unsigned char)*text->at);
    size_t value = 0;
    for (; !text->overran && text->left > 0 && isdigit((unsigned char)*text->at) && value <= HM_MAX_PIXELS;
         hm_take(text, 1)) {
        value = 10 * value + (size_t)(*text->at - '0');
    }
    return value;
}

static hm_status read_pgm(hm_cursor file, hm_image *image, hm_error *error) {
    const bool is_text = hm_cursor_is(hm_take(&file, 2), "P2");
    image->width = take_decimal(&file);
    image->height = take_decimal(&file);
    const size_t white = take_decimal(&file), count = image->width * image->height;
    hm_take(&file, 1);
    if (file.overran || white == 0 || white > UINT16_MAX || count == 0 || count > file.left || count > HM_MAX_PIXELS) {
        return hm_fail_input(error, "its PGM header is damaged, or declares more pixels than the file holds");
    }
    if (!hm_array_resize(&image->pixels, count)) {
        return hm_fail_memory(error);
    }
    image->white = (unsigned)white;
    image->is_grey = true;
    for (size_t i = 0; i < count; i++) {
        const size_t high = !is_text && white > UINT8_MAX ? hm_take_whole(&file, 1) : 0;
        image->pixels.items[i] = (uint16_t)(is_text ? take_decimal(&file) : high << 8 | hm_take_whole(&file, 1));
    }
    return file.overran ? hm_fail_input(error, "it ends before its last pixel; copy it again") : HM_OK;
}

hm_status hm_image_read(hm_input *input, hm_image *image, hm_error *error) {
    hm_bytes file = {0};
    hm_status status = hm_input_read_array(input, MOST_FILE_BYTES, &file, error);
    if (status == HM_OK && hm_is_png(file.items, file.count)) {
        status = read_png(hm_cursor_over(file.items, file.count), image, error);
    } else if (status == HM_OK) {
        const bool is_pgm =
            hm_starts_with(file.items, file.count, "P5") || hm_starts_with(file.items, file.count, "P2");
        status = is_pgm ? read_pgm(hm_cursor_over(file.items, file.count), image, error)
                        : hm_fail_input(error, "it is neither a PGM nor a PNG image");
    }
    hm_array_free(&file);
    return status;
}

hm_status hm_png_write(const char *path, const void *pixels, size_t width, size_t height, hm_error *error) {
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)width,
                       .height = (png_uint_32)height,
                       .format = PNG_FORMAT_RGB};
    png_alloc_size_t size = 4 * width * height + 4096;
    void *bytes = malloc(size);
    const hm_status status = bytes && png_image_write_to_memory(&image, bytes, &size, 0, pixels, 0, NULL)
                                 ? hm_write_file(path, &(hm_span){bytes, size}, 1, error)
                                 : hm_fail_memory(error);
    free(bytes);
    return status;
}
