// Joins the page's HTML, its data and its scripts. All but the data are files that the assembler puts into the program.
#include "host/pipeline/viewer/page.h"

#include <stdio.h>
#include <stdlib.h>

// Declares a string that holds a file. cmake/viewer.cmake gives the paths.
#define EMBED(name, path)                                                                                              \
    __asm__(".pushsection .rodata\n" #name ":\n.incbin \"" path "\"\n.byte 0\n.popsection");                           \
    extern const char name[] __attribute__((visibility("hidden")))

EMBED(hm_page_head, HM_PAGE_HEAD);
EMBED(hm_page_three, HM_PAGE_THREE);
EMBED(hm_page_script, HM_PAGE_SCRIPT);

// Each '<' is escaped, so that no name in the data can end the element.
static void write_data_element(FILE *stream, const char *json) {
    fputs("<script id=\"data\" type=\"application/json\">", stream);
    for (const char *at = json; *at; at++) {
        if (*at == '<') {
            fputs("\\u003c", stream);
        } else {
            putc_unlocked(*at, stream);
        }
    }
    fputs("</script>\n", stream);
}

static char *page_with(const char *json) {
    char *page = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&page, &size);
    if (!stream) {
        return NULL;
    }

    fputs(hm_page_head, stream);
    write_data_element(stream, json);
    fprintf(stream, "<script>\n%s</script>\n", hm_page_three);
    fprintf(stream, "<script type=\"module\">\n%s</script>\n", hm_page_script);
    fputs("</body>\n</html>\n", stream);

    const bool is_written = !ferror(stream);
    if (fclose(stream) != 0 || !is_written) {
        free(page);
        return NULL;
    }
    return page;
}

char *hm_page_text(const cJSON *data) {
    if (!data) {
        return page_with("null");
    }

    char *json = hm_json_print(data);
    if (!json) {
        return NULL;
    }

    char *page = page_with(json);
    free(json);
    return page;
}
