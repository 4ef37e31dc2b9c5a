<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="image/x-mottle">
    <comment>mottle image</comment>
    <magic priority="50">
      <match type="big32" offset="0" value="0x8d4d4f54"/>
    </magic>
    <glob pattern="*.mottle"/>
  </mime-type>
</mime-info>
