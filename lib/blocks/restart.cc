#include "blocks/restart.h"

#include <algorithm>
#include <utility>

namespace gr::zakotfs {

void keep_buffer_sizes(gr::block& block) {
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        const long least = block.min_output_buffer(port);
        if (least > 0 && block.max_output_buffer(port) >= least)
            block.set_max_output_buffer(port, -1);
    }
}

Span<const Sample> unread_samples(gr::buffer_reader& reader) {
    // A reader with history sees some samples that it has already taken.
    const size_t seen = reader.items_available();
    const size_t unread =
        std::min<size_t>(seen, reader.buffer()->nitems_written() - reader.nitems_read());
    return {static_cast<const Sample*>(reader.read_pointer()) + (seen - unread), unread};
}

bool must_keep_input(const gr::block& block, int port) {
    return !dynamic_cast<KeepsOutput*>(block.detail()->input(port)->buffer()->link().get());
}

void Carryover::save() {
    if (!d_buffer)
        return;
    uint64_t first = d_buffer->nreaders() > 0 ? 0 : d_buffer->nitems_written();
    for (size_t index = 0; index < d_buffer->nreaders(); ++index)
        first = std::max(first, d_buffer->reader(index)->nitems_read());
    first = std::min(first, d_buffer->nitems_written());
    std::vector<gr::tag_t> tags;
    for (auto at = d_buffer->get_tags_lower_bound(first); at != d_buffer->get_tags_end(); ++at) {
        tags.push_back(at->second);
        tags.back().offset -= first;
    }
    save_from(first, std::move(tags));
}

void Carryover::save_from(uint64_t first, std::vector<gr::tag_t> tags) {
    const gr::buffer_sptr buffer = std::exchange(d_buffer, nullptr);
    const size_t ring = buffer->bufsize() * buffer->get_sizeof_item();
    const size_t end = static_cast<const char*>(buffer->write_pointer()) - buffer->base();
    d_bytes.resize((buffer->nitems_written() - first) * buffer->get_sizeof_item());
    const size_t wrapped = d_bytes.size() - std::min(d_bytes.size(), end);
    const auto rest = std::copy_n(buffer->base() + ring - wrapped, wrapped, d_bytes.begin());
    std::copy(buffer->base() + end + wrapped - d_bytes.size(), buffer->base() + end, rest);
    d_tags = std::move(tags);
}

void Carryover::restore(gr::buffer_sptr buffer) {
    d_buffer = std::move(buffer);
    if (!d_bytes.empty()) {
        const size_t size = d_buffer->get_sizeof_item();
        const size_t count = std::min<size_t>(d_bytes.size() / size, d_buffer->space_available());
        std::copy_n(d_bytes.begin(), count * size, static_cast<char*>(d_buffer->write_pointer()));
        for (const gr::tag_t& tag : d_tags)
            if (tag.offset < count)
                d_buffer->add_item_tag(tag);
        d_buffer->update_write_pointer(static_cast<int>(count));
    }
    d_bytes.clear();
    d_tags.clear();
}

} // namespace gr::zakotfs
