// Joins the parts, which the assembler has put into the program.
#include "host/pipeline/viewer/page.h"

#include <stdio.h>
#include <stdlib.h>

#define EMBED(name, path)                                                                                              \
    __asm__(".pushsection .rodata\n" #name ":\n.incbin \"" path "\"\n.byte 0\n.popsection");                           \
    extern const char name[] __attribute__((visibility("hidden"))) // NOLINT(bugprone-macro-parentheses)

EMBED(hm_page_head, HM_PAGE_HEAD);
EMBED(hm_page_library, HM_PAGE_LIBRARY);
EMBED(hm_page_scripts, HM_PAGE_SCRIPTS);

char *hm_page_text(const cJSON *data) {
    char *json = data ? hm_json_print(data) : NULL, *page = NULL;
    size_t size = 0;
    FILE *text = json || !data ? open_memstream(&page, &size) : NULL;
    if (text) {
        fprintf(text, "%s<script id=\"data\" type=\"application/json\">", hm_page_head);
        // No name can then end the element.
        for (const char *at = json ? json : "null"; *at; at++) {
            *at == '<' ? fputs("\\u003c", text) : putc_unlocked(*at, text);
        }
        fprintf(text, "</script>\n<script>\n%s</script>\n<script>\n\"use strict\";\n%s</script>\n</body>\n</html>\n",
                hm_page_library, hm_page_scripts);
        const bool is_whole = !ferror(text);
        if (fclose(text) != 0 || !is_whole) {
            free(page);
            page = NULL;
        }
    }
    free(json);
    return page;
}
