#include "blocks/frame_block.h"

namespace gr::zakotfs {

void FrameBlock::gather_tags(gr::block& block, int frames) {
    d_first_frame = block.nitems_read(0);
    block.detail()->get_tags_in_range(d_frame_tags, 0, d_first_frame, d_first_frame + frames,
                                      block.unique_id());
}

void FrameBlock::pass_tags(gr::block& block, int frames) {
    gather_tags(block, frames);
    for (int port = 0; port < block.detail()->noutputs(); ++port)
        for (gr::tag_t tag : d_frame_tags) {
            tag.offset += block.nitems_written(port) - d_first_frame;
            block.detail()->add_item_tag(port, tag);
        }
}

pmt::pmt_t FrameBlock::tag_at(int frame, const pmt::pmt_t& key) const {
    for (const gr::tag_t& tag : d_frame_tags)
        if (tag.offset == d_first_frame + frame && tag.key == key)
            return tag.value;
    return {};
}

bool FrameBlock::begins_burst(int frame) {
    const pmt::pmt_t dict = tag_at(frame, burst_key());
    if (dict)
        read_header_dict(dict, d_burst);
    return dict != nullptr;
}

} // namespace gr::zakotfs
