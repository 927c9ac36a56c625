<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-ggmviewer-workspace">
    <comment>ggmviewer workspace</comment>
    <sub-class-of type="application/zip"/>
    <icon name="ggmviewer"/>
    <glob pattern="*.ggm"/>
  </mime-type>
</mime-info>
